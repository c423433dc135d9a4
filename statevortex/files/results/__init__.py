"""What a run leaves on disk: results, checkpoints and series for ParaView."""
