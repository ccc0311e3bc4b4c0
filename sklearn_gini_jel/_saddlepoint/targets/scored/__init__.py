"""What grades, numbers and survival times share: each row has scores of the target."""
