"""What `check`, the ethics page and the launcher say of trials that consist of screens."""
