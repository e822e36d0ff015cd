"""Many runs of one request, and the state that one plan hands to the next."""
