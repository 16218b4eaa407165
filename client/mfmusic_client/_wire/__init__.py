"""The JSON documents of the HTTP interface, defined once for service and client."""
