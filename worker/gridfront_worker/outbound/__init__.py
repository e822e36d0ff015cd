"""What webhooks and feeds share: the guard on addresses, bounded calls, and the threads that make them."""
