"""The input deck: schema, YAML, geometry and basis."""
