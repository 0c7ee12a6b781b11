# Joins the page's files, and writes the result to OUTPUT as the bytes of a C array.

cmake_minimum_required(VERSION 3.21)

file(READ ${CMAKE_CURRENT_LIST_DIR}/page.html page)
file(READ ${CMAKE_CURRENT_LIST_DIR}/page.css style)
set(script "\"use strict\";\n")
foreach(name collections format dom reasons kinds stacks resources model failures leaks growth advice strip totals flame
             list contents timeline histogram map diff page)
    file(READ ${CMAKE_CURRENT_LIST_DIR}/${name}.js part)
    string(APPEND script "${part}")
endforeach()
string(REPLACE "@style@" "${style}" page "${page}")
string(REPLACE "@script@" "${script}" page "${page}")

string(HEX "${page}" bytes)
string(REGEX REPLACE "(..)" "0x\\1," bytes "${bytes}")
string(REPLACE "0x0a," "0x0a,\n" bytes "${bytes}")
file(WRITE ${OUTPUT} "${bytes}")
