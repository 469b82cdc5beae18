# Most of the time of compiling a generated C++ file goes into its headers, so those of one library are compiled as one.
# That of introspection cannot be: one file uses a template that the next specialises.
foreach(kind typesupport_c typesupport_cpp typesupport_fastrtps_c typesupport_fastrtps_cpp)
  if(TARGET ${PROJECT_NAME}__rosidl_${kind})
    set_target_properties(${PROJECT_NAME}__rosidl_${kind} PROPERTIES UNITY_BUILD ON)
  endif()
endforeach()
