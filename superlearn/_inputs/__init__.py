"""The door: everything that users pass is checked and encoded here, once."""
