"""Indexed groups and tables, written out before parsing so that later passes see plain names."""

from epistab._language.groups.rules import Groups
from epistab._language.groups.tables import with_tables

__all__ = ["Groups", "with_tables"]
