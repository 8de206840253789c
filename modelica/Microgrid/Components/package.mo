within Microgrid;
package Components "What a network is made of"
end Components;
