"""Everything that users pass is checked and encoded here, once, before any fitting."""
