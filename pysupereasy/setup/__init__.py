"""What a run is to do, worked out once from its model. Nothing here knows of a folder."""
