"""Converting a case to other units."""

from riskengine.io.conversion.keys import Conversion, convert_keys, convert_record

__all__ = ["Conversion", "convert_keys", "convert_record"]
