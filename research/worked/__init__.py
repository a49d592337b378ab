"""The worked examples of the SEC filings, retold: one TOML file each."""
