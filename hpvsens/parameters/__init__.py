"""Tables, distributions and sampling designs."""
