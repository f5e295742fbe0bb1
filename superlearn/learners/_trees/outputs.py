"""Parting a booster of several outputs, which xgboost can only predict all at once."""

import json

import xgboost


def split_outputs(booster: xgboost.Booster, n_outputs: int) -> list[xgboost.Booster]:
    """Give a booster for each output of one whose base score is zero.

    Each round holds a tree for every output. They are picked out in xgboost's JSON schema, since
    slicing a booster with a step corrupts its memory.
    """
    saved = json.loads(booster.save_raw("json"))
    saved["learner"]["learner_model_param"] |= {"num_target": "1", "base_score": "0E0"}
    model = saved["learner"]["gradient_booster"]["model"]
    trees, boosters = list(zip(model["trees"], model["tree_info"], strict=True)), []
    for output in range(n_outputs):
        own = [tree for tree, of_output in trees if of_output == output]
        model["trees"] = [tree | {"id": number} for number, tree in enumerate(own)]
        model |= {"tree_info": [0] * len(own), "iteration_indptr": list(range(len(own) + 1))}
        model["gbtree_model_param"]["num_trees"] = str(len(own))
        buffer = bytearray(json.dumps(saved), "utf-8")
        boosters.append(xgboost.Booster({"nthread": 1}, model_file=buffer))
    return boosters
