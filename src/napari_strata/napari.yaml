name: napari-strata
display_name: Strata
categories: [Image Processing]
contributions:
  commands:
    - id: napari-strata.bvl2
      title: Scale layers (BV, L²)
      python_name: napari_strata.viewer.widgets:BVL2Widget
    - id: napari-strata.energies
      title: Energies
      python_name: napari_strata.viewer.energies:EnergiesDock
    - id: napari-strata.sample_cell
      title: Cell
      python_name: napari_strata.viewer.samples:cell
    - id: napari-strata.sample_tissue
      title: Stained tissue
      python_name: napari_strata.viewer.samples:tissue
    - id: napari-strata.sample_mri
      title: MRI volume
      python_name: napari_strata.viewer.samples:mri
    - id: napari-strata.sample_cartoon
      title: Cartoon with textures
      python_name: napari_strata.viewer.samples:cartoon
  widgets:
    - {command: napari-strata.bvl2, display_name: "Scale layers (BV, L²)"}
    - {command: napari-strata.energies, display_name: Energies}
  menus:
    napari/layers/filter:
      - command: napari-strata.bvl2
  sample_data:
    - {command: napari-strata.sample_cell, key: cell, display_name: Cell}
    - {command: napari-strata.sample_tissue, key: tissue, display_name: Stained tissue}
    - {command: napari-strata.sample_mri, key: mri, display_name: MRI volume}
    - {command: napari-strata.sample_cartoon, key: cartoon, display_name: Cartoon with textures}
