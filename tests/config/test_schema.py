"""The schema accepts the examples, and refuses what an editor should underline."""

import json
import pathlib
import re
import unittest

import jsonschema

ROOT = pathlib.Path(__file__).resolve().parents[2]
SCHEMA = json.loads((ROOT / "manifest/config.schema.json").read_text())
VALIDATOR = jsonschema.Draft202012Validator(SCHEMA)


class SchemaTest(unittest.TestCase):
    def test_is_a_schema(self):
        VALIDATOR.check_schema(SCHEMA)

    def test_accepts_the_examples(self):
        texts = [path.read_text() for path in (ROOT / "manifest/examples").iterdir()]
        texts += re.findall(r"```json\n(.*?)```", (ROOT / "docs/configuration.md").read_text(), re.S)
        self.assertGreater(len(texts), 4)
        for text in texts:
            VALIDATOR.validate(json.loads(text))

    def test_refuses_mistakes(self):
        for config in [
            {"blocksize": 4096},
            {"block_size": -1},
            {"block_size": "big"},
            {"heap_limits": {"16": "1GiB"}},
            {"pools": [{"match": {"size": 1}}]},
            {"programs": [{"monitor": True}]},
            {"programs": [{"match": {"executable": "a"}, "monitr": True}]},
        ]:
            with self.subTest(config):
                self.assertFalse(VALIDATOR.is_valid(config))


if __name__ == "__main__":
    unittest.main()
