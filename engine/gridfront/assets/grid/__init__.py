"""A connection to the public grid."""
