"""Everything that runs in float: reading, training, evaluating and quantizing."""
