cmake_minimum_required(VERSION 3.20)
project(idnp_ros)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)

set(interface_dependencies builtin_interfaces geometry_msgs sensor_msgs shape_msgs std_msgs trajectory_msgs)
foreach(dependency IN LISTS interface_dependencies)
  find_package(${dependency} REQUIRED)
endforeach()

option(IDNP_CPP_INTERFACES "Generate the interfaces for C++ as well as for Python, which takes twice as long" ON)
if(NOT IDNP_CPP_INTERFACES)
  list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "^[a-z_]+_cpp:")
endif()

file(GLOB interfaces RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" CONFIGURE_DEPENDS action/*.action msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES ${interface_dependencies})
if(NOT IDNP_CPP_INTERFACES AND TARGET ${PROJECT_NAME}__rosidl_typesupport_fastrtps_c)
  # Nearly all the time of each of its files goes into the same headers.
  set_target_properties(${PROJECT_NAME}__rosidl_typesupport_fastrtps_c PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
endif()
# rosidl would export NumPy's include folder, which CMake refuses when the virtual environment lies in the checkout.
set_property(TARGET ${PROJECT_NAME}__rosidl_generator_py PROPERTY INTERFACE_INCLUDE_DIRECTORIES "")
ament_export_dependencies(rosidl_default_runtime)

ament_python_install_package(idnp SKIP_COMPILE)
# The example also lives inside the library, where it is found without ROS, as after `pip install`.
install(DIRECTORY config urdf DESTINATION "${PYTHON_INSTALL_DIR}/idnp/share")
install(DIRECTORY config launch urdf DESTINATION share/${PROJECT_NAME} PATTERN "__pycache__" EXCLUDE)

# rosidl owns the installed idnp_ros/__init__.py, so the nodes' modules join its package one by one.
file(GLOB_RECURSE modules RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" CONFIGURE_DEPENDS idnp_ros/*.py)
list(REMOVE_ITEM modules idnp_ros/__init__.py)
foreach(module IN LISTS modules)
  cmake_path(GET module PARENT_PATH folder)
  install(FILES ${module} DESTINATION "${PYTHON_INSTALL_DIR}/${folder}")
endforeach()

# An executable names the Python that built it, so it works whether or not that virtual environment is active.
function(install_executable name module destination)
  set(script "${CMAKE_CURRENT_BINARY_DIR}/executables/${name}")
  configure_file(resource/executable.in "${script}" @ONLY USE_SOURCE_PERMISSIONS)
  install(PROGRAMS "${script}" DESTINATION ${destination})
endfunction()

install_executable(idnp idnp.cli.program bin)
install_executable(planner idnp_ros.planner.node lib/${PROJECT_NAME})
install_executable(simulator idnp_ros.simulator.node lib/${PROJECT_NAME})
install_executable(client idnp_ros.client.main lib/${PROJECT_NAME})
install_executable(describe idnp.cli.describe lib/${PROJECT_NAME})

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  # One test for each folder of test/, so that `ctest -j` runs them side by side, the largest first.
  file(GLOB areas RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}/test" CONFIGURE_DEPENDS test/[a-z]*)
  foreach(area IN LISTS areas)
    file(GLOB_RECURSE test_files CONFIGURE_DEPENDS "test/${area}/test_*.py")
    if(area MATCHES "^test_.*py$")
      message(FATAL_ERROR "test/${area} would never run: move it into a folder of test/")
    elseif(test_files)
      # The checkout comes last on the path: the tests then import what was installed, as the nodes that they start do.
      # Without cached bytecode, each of those processes would take seconds longer to start.
      ament_add_pytest_test(${area} test/${area}
        ENV "PYTEST_ADDOPTS=--override-ini=pythonpath=test" PYTHONDONTWRITEBYTECODE=
        APPEND_ENV "PYTHONPATH=${CMAKE_CURRENT_SOURCE_DIR}"
        WORKING_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}"
        TIMEOUT 3000)
      list(LENGTH test_files size)
      set_tests_properties(${area} PROPERTIES COST ${size})
    endif()
  endforeach()
endif()

ament_package()
