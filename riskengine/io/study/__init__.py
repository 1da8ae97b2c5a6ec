"""Reading a study: its `file`, its fleet `sheet`, and what its `options` change in a case."""

from riskengine.io.study.file import StudyFile, load_study, load_study_and_sources, study_from_dict

__all__ = ["StudyFile", "load_study", "load_study_and_sources", "study_from_dict"]
