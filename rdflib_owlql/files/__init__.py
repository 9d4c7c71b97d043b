"""Reads files as people save them: packed, in any Unicode form, whatever their extension says."""
