within Microgrid;
package Filters "The passive circuit between an inverter's bridge and its bus"
end Filters;
