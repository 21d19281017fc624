"""The guided search: lanes that explore around the LP's optimum for many directions."""
