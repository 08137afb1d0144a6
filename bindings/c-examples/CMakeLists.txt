# Builds the examples against an installed shardhash:
#
#     cmake -S . -B build -DCMAKE_PREFIX_PATH=PREFIX && cmake --build build
cmake_minimum_required(VERSION 3.13)
project(shardhash_examples C)

find_package(shardhash 0.1 REQUIRED)

foreach(name count_keys locate resize)
  add_executable(${name} ${name}.c)
  target_link_libraries(${name} PRIVATE shardhash::shardhash)
endforeach()

add_executable(locate_static locate.c)
target_link_libraries(locate_static PRIVATE shardhash::static)

# A program written for libmemcached.
add_executable(which_server which_server.c)
target_link_libraries(which_server PRIVATE shardhash::libmemcached)

add_executable(which_server_static which_server.c)
target_link_libraries(which_server_static PRIVATE shardhash::libmemcached_static)

# Programs that talk to servers through the real libmemcached.
find_package(PkgConfig)
if(PKG_CONFIG_FOUND)
  pkg_check_modules(LIBMEMCACHED IMPORTED_TARGET libmemcached)
endif()
if(LIBMEMCACHED_FOUND)
  foreach(name attach rolling)
    add_executable(${name} ${name}.c)
    target_link_libraries(${name} PRIVATE shardhash::shardhash PkgConfig::LIBMEMCACHED)
  endforeach()
endif()
