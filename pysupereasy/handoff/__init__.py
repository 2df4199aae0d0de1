"""Our results in the field's own tools, each of which is an optional extra."""
