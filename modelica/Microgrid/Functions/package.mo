within Microgrid;
package Functions "Complex arithmetic on {d, q} pairs"
end Functions;
