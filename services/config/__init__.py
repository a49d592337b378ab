"""An exchange's one configuration file: its settings, how it is read, and how one is started."""

from arca.services.config.reading import CONFIG_NAME, load_config, parse_config
from arca.services.config.schema import Config, Limits, User

__all__ = ["CONFIG_NAME", "Config", "Limits", "User", "load_config", "parse_config"]
