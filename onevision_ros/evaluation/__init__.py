"""How a drive went: figures, reports and replays."""
