"""The mathematics, by subject. Everything here works alone, with no files and no Prefect."""
