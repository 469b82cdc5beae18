# The module srwo_ros._kernels. Without ROS, setup.py builds it with the same options.
find_package(Python3 REQUIRED COMPONENTS Interpreter Development NumPy)
file(GLOB kernel_sources CONFIGURE_DEPENDS kernels/*.cpp)
Python3_add_library(_kernels MODULE ${kernel_sources})
target_link_libraries(_kernels PRIVATE Python3::NumPy)
target_compile_features(_kernels PRIVATE cxx_std_17)
# colcon sets no build type, and so would not optimise. Fused multiplication would round differently by processor.
target_compile_options(_kernels PRIVATE -O3 -ffp-contract=off -fvisibility=hidden)
set_target_properties(_kernels PROPERTIES SUFFIX ".${Python3_SOABI}.so" UNITY_BUILD ON)
# It alone defines numpy's table of functions.
set_source_files_properties(kernels/module.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
install(TARGETS _kernels LIBRARY DESTINATION "${PYTHON_INSTALL_DIR}/srwo_ros")
