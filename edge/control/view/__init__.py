"""A frozen picture of the controller, for screens and the API."""
