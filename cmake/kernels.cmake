# Each module that has a .pxd beside it becomes an extension module. Without ROS, setup.py builds them alike.
find_package(Python3 REQUIRED COMPONENTS Interpreter Development)
file(GLOB_RECURSE declarations RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" CONFIGURE_DEPENDS srwo_ros/*.pxd)

foreach(declaration ${declarations})
  get_filename_component(folder "${declaration}" DIRECTORY)
  get_filename_component(name "${declaration}" NAME_WE)
  string(REPLACE "/" "_" target "${folder}/${name}")
  set(source "${CMAKE_CURRENT_SOURCE_DIR}/${folder}/${name}.py")
  set(generated "${CMAKE_CURRENT_BINARY_DIR}/kernels/${folder}/${name}.c")

  # A module may cimport any other.
  add_custom_command(OUTPUT "${generated}"
    COMMAND Python3::Interpreter "${CMAKE_CURRENT_SOURCE_DIR}/cmake/cythonize.py" "${source}" "${generated}"
    DEPENDS cmake/cythonize.py "${source}" ${declarations}
  )
  Python3_add_library(${target} MODULE "${generated}")
  # colcon sets no build type, and so would not optimise. Fused multiplication would round differently by processor.
  target_compile_options(${target} PRIVATE -O3 -g0 -ffp-contract=off)
  set_target_properties(${target} PROPERTIES
    OUTPUT_NAME "${name}"
    SUFFIX ".${Python3_SOABI}.so"
    LIBRARY_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}/kernels/${folder}"
  )
  install(TARGETS ${target} LIBRARY DESTINATION "${PYTHON_INSTALL_DIR}/${folder}")
endforeach()
