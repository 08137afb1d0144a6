# Reads {cases, keys} as JSON, and prints for each case the position of each key's server.
require 'dalli'
require 'digest/sha2'
require 'json'
require 'uri' # Dalli uses it without loading it.

input = JSON.parse($stdin.read.force_encoding('UTF-8'), symbolize_names: true)
answers = input[:cases].map do |given|
  options = given[:behaviors]
  options[:digest_class] &&= Object.const_get(options[:digest_class])
  client = Dalli::Client.new(given[:servers], options)
  # Each server answers a request with its position, and never connects.
  client.send(:ring).servers.each_with_index do |server, position|
    alive = !given.fetch(:down, []).include?(given[:servers][position])
    server.define_singleton_method(:alive?) { alive }
    server.define_singleton_method(:request) { |*| position }
  end
  input[:keys].map do |key|
    client.get(key)
  rescue Dalli::RingError
    nil
  end
end
puts JSON.generate(answers)
