"""Audits a moderation system by stratified sampling (Wei, Zufall and Jia)."""
