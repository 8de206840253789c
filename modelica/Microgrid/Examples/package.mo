within Microgrid;
package Examples "Whole systems, which OpenModelica simulates by itself"
end Examples;
