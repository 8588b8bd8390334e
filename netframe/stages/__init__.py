"""The stages that the engine runs in turn. Each takes frozen values and returns one."""
