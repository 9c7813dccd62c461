"""Adsorbates, caps, solutes and gas: atoms that go with a material but are no part of it."""
