"""The paper's observer and the default one, and what they report."""
