"""When to plan, the projected stock, and the next offers."""
