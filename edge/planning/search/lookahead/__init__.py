"""Planning of charges: an LP looks ahead over the next orders, and poor stretches are planned again."""
