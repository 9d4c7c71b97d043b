"""What Python computes: the joins, expressions and modifiers that no engine takes."""
