within Microgrid;
package Interfaces "Connectors and base classes"
end Interfaces;
