"""The protocol of Google's Perspective API, for the moderation bots that speak it."""
