# Builds the examples against an installed shardhash:
#
#     cmake -S . -B build -DCMAKE_PREFIX_PATH=PREFIX && cmake --build build
cmake_minimum_required(VERSION 3.13)
project(shardhash_examples C)

find_package(shardhash 0.1 REQUIRED)

file(GLOB sources *.c)
foreach(source ${sources})
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE shardhash::shardhash)
endforeach()

add_executable(locate_static locate.c)
target_link_libraries(locate_static PRIVATE shardhash::static)
