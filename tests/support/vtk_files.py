"""VTK's own reader, as the judge of the images that the service writes."""

import numpy as np


def read_vti(content, name, directory):
    """The coordinates [N][3] of all points, and the values [N] of the array `name` there."""
    from vtkmodules.vtkIOXML import vtkXMLImageDataReader  # `import vtk` loads all of it.

    path = directory / "grid.vti"
    path.write_bytes(content)
    reader = vtkXMLImageDataReader()
    reader.SetFileName(str(path))
    reader.Update()
    image = reader.GetOutput()
    points = [image.GetPoint(number) for number in range(image.GetNumberOfPoints())]
    return np.array(points), np.array(memoryview(image.GetPointData().GetArray(name)))
