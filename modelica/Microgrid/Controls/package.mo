within Microgrid;
package Controls "Controllers that work in an inverter's own frame"
end Controls;
