"""The parts of an NDE file's Setup document, version 4, that describe a matrix capture.

Lengths are in metres, times in seconds and angles in degrees.
"""

from pydantic import BaseModel, ConfigDict, Field
from pydantic.alias_generators import to_camel


class _Part(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, allow_inf_nan=False)


class Pulser(_Part):
    probe_id: int
    element_id: int
    delay: float = 0.0


class Receiver(_Part):
    probe_id: int
    element_id: int
    ascan_start: float
    ascan_length: float


class Beam(_Part):
    pulsers: list[Pulser]
    receivers: list[Receiver] = Field(min_length=1)


class MatrixCapture(_Part):
    beams: list[Beam] = Field(min_length=1)


class Process(_Part):
    ultrasonic_matrix_capture: MatrixCapture | None = None


class Dimension(_Part):
    axis: str
    quantity: int = 0
    resolution: float = 0.0


class Dataset(_Part):
    data_class: str = ""
    path: str = ""
    dimensions: list[Dimension] = []


class Group(_Part):
    datasets: list[Dataset] = []
    processes: list[Process] = []


class Element(_Part):
    id: int
    primary_index: int | None = None


class ProbeAxis(_Part):
    model_config = ConfigDict(extra="allow")

    element_gap: float
    element_length: float
    element_quantity: int

    @property
    def is_curved(self) -> bool:
        """The specification allows a curved face, but its table of fields names none for it."""
        return any("curv" in name.lower() and x for name, x in (self.model_extra or {}).items())


class LinearArray(_Part):
    elements: list[Element] = []
    primary_axis: ProbeAxis
    secondary_axis: ProbeAxis


class WedgeAssociation(_Part):
    wedge_id: int
    mounting_location_id: int
    orientation: str = "Normal"


class Probe(_Part):
    id: int
    phased_array_linear: LinearArray | None = None
    wedge_association: WedgeAssociation | None = None


class MountingLocation(_Part):
    id: int
    wedge_angle: float
    squint_angle: float = 0.0
    roof_angle: float = 0.0
    primary_offset: float
    tertiary_offset: float


class Coupling(_Part):
    longitudinal_velocity: float
    mounting_locations: list[MountingLocation]


class Positioning(_Part):
    specimen_id: int


class Wedge(_Part):
    id: int
    angle_beam_wedge: Coupling | None = None
    fluid_column: Coupling | None = None
    positioning: Positioning | None = None


class Wave(_Part):
    nominal_velocity: float = 0.0


class Material(_Part):
    longitudinal_wave: Wave = Wave()


class Plate(_Part):
    material: Material = Material()


class Specimen(_Part):
    id: int
    plate_geometry: Plate | None = None


class Setup(_Part):
    groups: list[Group] = []
    probes: list[Probe] = []
    wedges: list[Wedge] = []
    specimens: list[Specimen] = []
