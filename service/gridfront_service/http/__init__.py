"""What the routes share: reading bodies, paging, waiting, problem documents."""
