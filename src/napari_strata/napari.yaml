name: napari-strata
display_name: Strata
categories: [Image Processing]
contributions:
  commands:
    - id: napari-strata.denoise
      title: Denoise
      python_name: napari_strata.viewer.docks.widgets:DenoiseWidget
    - id: napari-strata.deconvolve
      title: Deconvolve
      python_name: napari_strata.viewer.docks.widgets:DeconvolveWidget
    - id: napari-strata.remove_background
      title: Remove background
      python_name: napari_strata.viewer.docks.widgets:RemoveBackgroundWidget
    - id: napari-strata.keep_sizes
      title: Keep sizes
      python_name: napari_strata.viewer.docks.widgets:KeepSizesWidget
    - id: napari-strata.correct_shading
      title: Correct shading
      python_name: napari_strata.viewer.docks.widgets:CorrectShadingWidget
    - id: napari-strata.measure_sizes
      title: Measure sizes
      python_name: napari_strata.viewer.docks.sizes.widget:MeasureSizesWidget
    - id: napari-strata.size_spectrum
      title: Size spectrum
      python_name: napari_strata.viewer.docks.sizes.dock:SpectrumDock
    - id: napari-strata.bvl2
      title: Scale layers (BV, L²)
      python_name: napari_strata.viewer.docks.widgets:BVL2Widget
    - id: napari-strata.hessian
      title: Smooth layers (Hessian)
      python_name: napari_strata.viewer.docks.widgets:HessianWidget
    - id: napari-strata.bvl1
      title: Sort by size (BV, L¹)
      python_name: napari_strata.viewer.docks.widgets:BVL1Widget
    - id: napari-strata.deblur
      title: Deblur (BV, L² through a PSF)
      python_name: napari_strata.viewer.docks.widgets:DeblurWidget
    - id: napari-strata.bvgp
      title: Shapes and texture (BV, Gp)
      python_name: napari_strata.viewer.docks.widgets:BVGpWidget
    - id: napari-strata.bvf
      title: Shapes and texture by squares (BV, F)
      python_name: napari_strata.viewer.docks.widgets:BVFWidget
    - id: napari-strata.multiplicative
      title: Speckle and shading (multiplicative)
      python_name: napari_strata.viewer.docks.widgets:MultiplicativeWidget
    - id: napari-strata.mumford_shah
      title: Smooth regions and edges (Mumford–Shah)
      python_name: napari_strata.viewer.docks.widgets:MumfordShahWidget
    - id: napari-strata.flow
      title: Gradual, edge-aware layers (flow)
      python_name: napari_strata.viewer.docks.widgets:FlowWidget
    - id: napari-strata.deblur_flow
      title: Deblur gradually (flow)
      python_name: napari_strata.viewer.docks.widgets:DeblurFlowWidget
    - id: napari-strata.osv
      title: Shapes before textures (OSV)
      python_name: napari_strata.viewer.docks.widgets:OSVWidget
    - id: napari-strata.dual
      title: Peel from fine to coarse (dual BV, L²)
      python_name: napari_strata.viewer.docks.widgets:DualBVL2Widget
    - id: napari-strata.adaptive
      title: Skip flat regions (adaptive BV, L²)
      python_name: napari_strata.viewer.docks.widgets:AdaptiveBVL2Widget
    - id: napari-strata.diffusion
      title: Classical scale space (diffusion)
      python_name: napari_strata.viewer.docks.widgets:DiffusionWidget
    - id: napari-strata.levels
      title: Levels
      python_name: napari_strata.viewer.docks.strip.dock:LevelsDock
    - id: napari-strata.energies
      title: Energies
      python_name: napari_strata.viewer.docks.energies:EnergiesDock
    - id: napari-strata.bmo
      title: Most oscillating square (BMO norm)
      python_name: napari_strata.viewer.docks.bmo_widget:BmoWidget
    - id: napari-strata.mixer
      title: Scale mixer
      python_name: napari_strata.viewer.docks.mixer:MixerDock
    - id: napari-strata.compare
      title: Compare
      python_name: napari_strata.viewer.docks.compare.dock:CompareDock
    - id: napari-strata.save
      title: Save and export
      python_name: napari_strata.viewer.docks.saving:SaveDock
    - id: napari-strata.read
      title: Open an image with its axes and voxel size, or a saved result
      python_name: napari_strata.viewer.inputs.reader:get_reader
    - id: napari-strata.write_tiff
      title: Save as TIFF with the voxel size
      python_name: napari_strata.viewer.inputs.writer:write_layers
    - id: napari-strata.write_nifti
      title: Save as NIfTI
      python_name: napari_strata.viewer.inputs.writer:write_layers
    - id: napari-strata.sample_cell
      title: Cell
      python_name: napari_strata.viewer.inputs.samples:cell
    - id: napari-strata.sample_tissue
      title: Stained tissue
      python_name: napari_strata.viewer.inputs.samples:tissue
    - id: napari-strata.sample_mri
      title: MRI volume
      python_name: napari_strata.viewer.inputs.samples:mri
    - id: napari-strata.sample_cartoon
      title: Cartoon with textures
      python_name: napari_strata.viewer.inputs.samples:cartoon
    - id: napari-strata.sample_bricks
      title: Bricks
      python_name: napari_strata.viewer.inputs.samples:bricks
  widgets:
    - {command: napari-strata.denoise, display_name: Denoise}
    - {command: napari-strata.deconvolve, display_name: Deconvolve}
    - {command: napari-strata.remove_background, display_name: Remove background}
    - {command: napari-strata.keep_sizes, display_name: Keep sizes}
    - {command: napari-strata.correct_shading, display_name: Correct shading}
    - {command: napari-strata.measure_sizes, display_name: Measure sizes}
    - {command: napari-strata.bvl2, display_name: "Scale layers (BV, L²)"}
    - {command: napari-strata.hessian, display_name: "Smooth layers (Hessian)"}
    - {command: napari-strata.bvl1, display_name: "Sort by size (BV, L¹)"}
    - {command: napari-strata.deblur, display_name: "Deblur (BV, L² through a PSF)"}
    - {command: napari-strata.bvgp, display_name: "Shapes and texture (BV, Gp)"}
    - {command: napari-strata.bvf, display_name: "Shapes and texture by squares (BV, F)"}
    - {command: napari-strata.multiplicative, display_name: "Speckle and shading (multiplicative)"}
    - {command: napari-strata.mumford_shah, display_name: "Smooth regions and edges (Mumford–Shah)"}
    - {command: napari-strata.flow, display_name: "Gradual, edge-aware layers (flow)"}
    - {command: napari-strata.deblur_flow, display_name: "Deblur gradually (flow)"}
    - {command: napari-strata.osv, display_name: "Shapes before textures (OSV)"}
    - {command: napari-strata.dual, display_name: "Peel from fine to coarse (dual BV, L²)"}
    - {command: napari-strata.adaptive, display_name: "Skip flat regions (adaptive BV, L²)"}
    - {command: napari-strata.diffusion, display_name: "Classical scale space (diffusion)"}
    - {command: napari-strata.size_spectrum, display_name: Size spectrum}
    - {command: napari-strata.levels, display_name: Levels}
    - {command: napari-strata.energies, display_name: Energies}
    - {command: napari-strata.bmo, display_name: Most oscillating square (BMO norm)}
    - {command: napari-strata.mixer, display_name: Scale mixer}
    - {command: napari-strata.compare, display_name: Compare}
    - {command: napari-strata.save, display_name: Save and export}
  readers:
    - command: napari-strata.read
      filename_patterns: [
        "*.tif", "*.tiff", "*.btf", "*.lsm", "*.stk", "*.ome", "*.zarr",
        "*.png", "*.jpg", "*.jpeg", "*.bmp", "*.gif", "*.webp", "*.pgm", "*.ppm",
        "*.czi", "*.nd2", "*.lif", "*.lof", "*.dv", "*.r3d",
        "*.mrc", "*.mrcs", "*.mrc.gz", "*.map", "*.map.gz", "*.ccp4", "*.st",
        "*.nii", "*.nii.gz", "*.hdr", "*.hdr.gz", "*.img", "*.img.gz", "*.dcm", "*.dicom", "*.ima",
        "*.nrrd", "*.nhdr", "*.mgz", "*.mgh", "*.par", "*.rec", "*.mnc", "*.mnc.gz",
      ]
      accepts_directories: true
  writers:
    - command: napari-strata.write_tiff
      display_name: TIFF with voxel size
      layer_types: [image+]
      filename_extensions: [.tif, .tiff]
    - command: napari-strata.write_nifti
      display_name: NIfTI
      layer_types: [image+]
      filename_extensions: [.nii.gz, .nii, .gz]
  menus:
    napari/layers/filter:
      - {command: napari-strata.bvl2, group: strata_1}
      - {command: napari-strata.bvl1, group: strata_1}
      - {command: napari-strata.bvgp, group: strata_1}
      - {submenu: napari-strata.models, group: strata_1}
      - {command: napari-strata.measure_sizes, group: strata_2}
      - {command: napari-strata.denoise, group: strata_3}
      - {command: napari-strata.deconvolve, group: strata_3}
      - {command: napari-strata.remove_background, group: strata_3}
      - {command: napari-strata.keep_sizes, group: strata_3}
      - {command: napari-strata.correct_shading, group: strata_3}
    napari/layers/measure:
      - {command: napari-strata.measure_sizes}
    napari-strata.models:
      - command: napari-strata.hessian
      - command: napari-strata.deblur
      - command: napari-strata.bvf
      - command: napari-strata.multiplicative
      - command: napari-strata.mumford_shah
      - command: napari-strata.flow
      - command: napari-strata.deblur_flow
      - command: napari-strata.osv
      - command: napari-strata.dual
      - command: napari-strata.adaptive
      - command: napari-strata.diffusion
  submenus:
    - {id: napari-strata.models, label: More hierarchies}
  sample_data:
    - {command: napari-strata.sample_cell, key: cell, display_name: Cell}
    - {command: napari-strata.sample_tissue, key: tissue, display_name: Stained tissue}
    - {command: napari-strata.sample_mri, key: mri, display_name: MRI volume}
    - {command: napari-strata.sample_cartoon, key: cartoon, display_name: Cartoon with textures}
    - {command: napari-strata.sample_bricks, key: bricks, display_name: Bricks (a real texture)}
